package web

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
)

// pipeline adds driftcar's metrics about itself.
func (e *exposition) pipeline(s *pipeline.Snapshot) {
	for i := range s.Sources {
		e.source(&s.Sources[i])
	}
	for i := range s.Metrics {
		e.metric(&s.Metrics[i])
	}
	for _, w := range s.Webhooks {
		l := pairs{"webhook", w.Name}
		e.add("webhook_up", "Whether the webhook's latest request succeeded, or it has had none.", l, truth(w.Problem == ""))
		e.add("webhook_queued_events", "Events waiting for delivery.", l, float64(w.Queued))
		e.add("webhook_delivered_total", "Events delivered.", l, float64(w.Delivered))
		e.add("webhook_failures_total", "Requests that failed.", l, float64(w.Failures))
		for _, reason := range sortedKeys(w.Dropped) {
			e.add("webhook_dropped_total", "Events given up.", pairs{"reason", reason, "webhook", w.Name}, float64(w.Dropped[reason]))
		}
	}
	e.add("checkpoint_last_successful", "Whether the latest checkpoint reached the disk.", nil, truth(s.CheckpointProblem == ""))
	e.add("checkpoint_last_success_timestamp_seconds", "When a checkpoint last reached the disk.", nil, seconds(s.Checkpointed))
	e.add("checkpoint_failures_total", "Checkpoints that failed.", nil, float64(s.CheckpointFailures))
	e.add("state_damaged", "Whether this process found its state file damaged, and set it aside.", nil, truth(s.StateDamaged))
	e.add("config_last_reload_successful", "Whether the latest reload succeeded.", nil, truth(s.ReloadProblem == ""))
	e.add("config_last_reload_success_timestamp_seconds", "When the config was last loaded.", nil, seconds(s.Reloaded))
}

func (e *exposition) source(s *pipeline.SourceView) {
	l := pairs{"source", s.Name}
	e.add("records_total", "Records read.", l, float64(s.Records))
	e.add("records_bad_time_total", "Records whose time was unreadable. They still count.", l, float64(s.BadTimes.Count))
	e.add("source_up", "Whether the source has readable files, is listening, or its latest poll succeeded.", l, truth(s.Problem == ""))
	e.add("source_errors_total", "Failed reads and polls, and pushes that were not acknowledged.", l, float64(s.Errors))
	e.add("source_last_record_timestamp_seconds", "When this process last read a record, or 0.", l, seconds(s.LastRead))
	e.add("source_truth_only", "Whether the source only gives joins their truths, so that long pauses are normal.", l, truth(givesOnlyTruths(s)))
	if s.Follows {
		e.add("source_files", "Files open.", l, float64(len(s.Files)))
		e.add("source_lag_bytes", "Bytes written but not yet read.", l, float64(s.Lag))
		e.add("source_truncations_total", "Files found truncated. Lines not yet read are lost unless a copy matches the paths.", l, float64(s.Truncations))
	}
	if s.Deduplicates {
		e.add("source_duplicates_total", "Records left out because an earlier reply or request had them.", l, float64(s.Duplicates))
	}
	for _, use := range s.Uses {
		e.add("records_filtered_total", "Records that a metric left out on purpose.", pairs{"metric", use.Metric, "source", s.Name}, float64(use.Filtered))
		for _, skip := range use.Skips {
			e.add("records_skipped_total", "Records that a metric could not use.",
				pairs{"metric", use.Metric, "reason", string(skip.Reason), "source", s.Name}, float64(skip.Count))
		}
	}
}

func givesOnlyTruths(s *pipeline.SourceView) bool {
	for _, use := range s.Uses {
		if !use.IsTruth {
			return false
		}
	}
	return len(s.Uses) > 0
}

func (e *exposition) metric(m *pipeline.MetricView) {
	l := pairs{"metric", m.Name}
	e.add("series", "Series being watched.", l, float64(len(m.Series)))
	e.add("blind_alert_firing", "Whether the metric has had no observation for its blind_after.", l, truth(m.Blind != nil))
	e.add("series_expired_total", "Series dropped for being idle.", l, float64(m.SeriesExpired))
	e.add("labels_truncated_total", "Label values cut short.", l, float64(m.Truncated))
	e.add("stale_observations_total", "Observations that count, but were too old to have a say in the verdict.", l, float64(m.Stale))
	e.add("misdated_observations_total", "Observations that were dated far from the ones around them, and judged as current.", l, float64(m.Misdated))
	e.add("input_resets_total", "Resets seen in cumulative counters.", l, float64(m.Resets))
	e.add("input_doubts_total", "Times that the growth of cumulative counters was in doubt, and not counted.", l, float64(m.Doubts))
	if p := m.Plugin; p != nil {
		l := pairs{"metric", m.Name, "plugin", p.Name}
		e.add("plugin_up", "Whether the plugin's process is running and answering.", l, truth(p.Problem == ""))
		e.add("plugin_restarts_total", "Times the plugin was started again.", l, float64(p.Restarts))
	}
	if j := m.Join; j != nil {
		e.add("join_waiting_records", "Records not yet observed.", l, float64(j.Waiting))
		e.add("join_held_records", "Waiting records that have their truth, but follow one that does not.", l, float64(j.Held))
		e.add("join_coverage_ratio", "Share of the remembered records that have their truth.", l, j.Coverage)
		outcomes := map[string]uint64{
			"matched": j.Matched, "expired": j.Expired, "evicted": j.Evicted, "duplicate": j.Duplicates,
			"correction": j.Corrections, "late_truth": j.LateTruth, "unused_truth": j.UnusedTruth, "defaulted": j.Defaulted,
		}
		for _, outcome := range sortedKeys(outcomes) {
			e.add("join_records_total", "Records of either side, by what became of them.", pairs{"metric", m.Name, "outcome", outcome}, float64(outcomes[outcome]))
		}
	}
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func seconds(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.UnixMilli()) / 1e3
}
