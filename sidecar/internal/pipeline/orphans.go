package pipeline

import (
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// keepOrphans is how long state is kept after its source or metric has left the
// config. A typo that is undone within that time loses nothing but the records meanwhile.
const keepOrphans = 24 * time.Hour

// An orphan is noted in orphanSpace under its space and key, with the time at which it lost its owner.
const orphanSeparator = " "

// noteOrphans notes which state the present wiring has no use for, and which it has taken back.
func (p *Pipeline) noteOrphans(now time.Time) {
	used := map[string]bool{}
	for _, f := range p.feeds {
		used[f.key] = true
	}
	for _, m := range p.metrics {
		used[m.key], used[extractorKey(m.cfg, m.cfg.Meaning)] = true, true
	}
	orphans := p.store.Space(orphanSpace)
	for _, space := range []string{sourceSpace, extractorSpace, infoSpace} {
		for _, key := range p.store.Space(space).Subs() {
			name := space + orphanSeparator + key
			switch noted := orphans.Get(name) != nil; {
			case used[key] && noted:
				orphans.Delete(name)
			case !used[key] && !noted:
				orphans.Save(name, now)
				if space == infoSpace {
					p.suspendMetric(key)
				}
			}
		}
	}
}

// suspendMetric resolves the alerts of a metric that has left the config. They fire again if it comes back.
func (p *Pipeline) suspendMetric(key string) {
	var info metricInfo
	var table *series.Table
	err := p.store.Space(infoSpace).Load(key, &info)
	if err == nil {
		table, err = series.Load(series.Config{Metric: info.Name}, info.Labels, p.store.Space(seriesSpace, key))
	}
	if err != nil {
		p.log.Error("Cannot resolve the alerts of a metric that left the config", "err", err)
		return
	}
	p.log.Info("A metric was removed or changed its meaning. Its series come back if that is undone in time",
		"metric", info.Name, "kept_for", keepOrphans)
	table.Suspend()
	table.Save()
	p.publishEvents(&metric{info: info, table: table})
}

// dropOldOrphans removes the state that has had no owner for too long.
func (p *Pipeline) dropOldOrphans(now time.Time) {
	orphans := p.store.Space(orphanSpace)
	for _, name := range orphans.Keys() {
		var since time.Time
		if err := orphans.Load(name, &since); err == nil && now.Sub(since) < keepOrphans {
			continue
		}
		space, key, _ := strings.Cut(name, orphanSeparator)
		if space == infoSpace {
			p.store.Space(infoSpace).Delete(key)
			space = seriesSpace
		}
		p.store.Space(space, key).Clear()
		orphans.Delete(name)
	}
}
