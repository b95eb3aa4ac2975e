package config

import "time"

// The defaults of the settings that are sizes or durations.
const (
	// Polls have the interval and timeout of a typical Prometheus scrape.
	defaultPollInterval = 15 * time.Second
	defaultPollTimeout  = 10 * time.Second
	// defaultBodyLimit bounds memory, since a reply is held whole.
	defaultBodyLimit = 32 << 20
	// defaultHistory gives a new series a baseline at the first start.
	defaultHistory = 6 * time.Hour
	// defaultQueryDelay allows two typical scrapes for samples to be stored.
	defaultQueryDelay = 30 * time.Second

	// defaultMaxSeries bounds memory when a label has too many values.
	defaultMaxSeries = 10_000
	// defaultExpireAfter keeps a series that is quiet for a few days.
	defaultExpireAfter = 7 * 24 * time.Hour
	// defaultAcceptAfter gives people a day to act before a new rate becomes the baseline.
	defaultAcceptAfter = 24 * time.Hour
	// defaultMaxKeys bounds the memory of a join's index.
	defaultMaxKeys = 5_000_000

	// A plugin gets longer to start than to answer, since it may load a model first.
	defaultPluginTimeout      = 10 * time.Second
	defaultPluginStartTimeout = 30 * time.Second

	// defaultQueueSize holds an event for each series of a full metric.
	defaultQueueSize = 10_000
	// defaultRetryFor outlasts a receiver's outage overnight.
	defaultRetryFor = 24 * time.Hour
	// defaultResendInterval is that of Prometheus.
	defaultResendInterval = time.Minute
	// defaultWebhookTimeout allows for a slow receiver, yet frees the queue from one that hangs.
	defaultWebhookTimeout = 15 * time.Second
)
