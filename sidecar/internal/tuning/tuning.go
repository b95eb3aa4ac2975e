// Package tuning holds every number that the verdict was tuned with, each with
// its reason. Package alert explains the verdict itself.
package tuning

import "time"

// How sure is sure, in standard errors. Firing takes the detector's threshold, which grows with tau.
const (
	// Plausible is how far from a level a window may be, and still be taken for it.
	Plausible = 2
	// Certain is for decisions that are looked at again and again, but page nobody.
	Certain = 3
	// Significant is for what every series is searched for again and again, such as the parts of a shape.
	Significant = 4.5
)

// The forecast.
const (
	// History is the fewest weeks in which two can outvote an odd one.
	History = 3 * 7 * 24 * time.Hour
	// Young is how long a series needs to see each hour of the day twice.
	Young = 2 * 24 * time.Hour
	// EnoughOnes, and as many zeros, fix a rate to a few percent.
	EnoughOnes = 300
	// Outlast is how many times more observations it takes to overrule a stretch:
	// a bad start, or a predecessor that served few records.
	Outlast = 4
	// Step is the least difference in log odds between two hours for which timing
	// matters. The margin covers a smaller one.
	Step = 0.15
	// Late is how far a step or a job may move: a clock change, and a slow start.
	Late = 70 * time.Minute
	// SplitJob enlarges a job that runs across the full hour. It is split differently
	// each day, so its two medians add up to less than the whole.
	SplitJob = 1.3
)

// The margin.
const (
	// WanderShare is the share of the past that wander must explain. The rest is
	// left to incidents, so that they cannot widen it.
	WanderShare = 0.8
	// WanderTau is added to tau for wander. At the default tau, 4.2 standard deviations are then usual.
	WanderTau = 3
	// WanderOnes is how many ones a stretch must expect for wander to show beside its noise.
	WanderOnes = 25
	// WanderLasts is how much time is worth one independent look at the wander.
	WanderLasts = 12 * time.Hour
	// YoungWander stands in for the daily cycle that a young series cannot know yet.
	YoungWander = 0.15
	// ShapeWander is the least wander of a series with a shape, since hourly steps only approach a curve.
	ShapeWander = 0.03

	// BlipDays is how many days' greatest shifts are kept.
	BlipDays = 14
	// BlipShare is the share of those days on which a blip must come to be routine.
	BlipShare = 0.3
	// BlipRoom is how many routine blips' extra ones a window may hold. Two often come close together.
	BlipRoom = 2.5
	// BlipNoise is the share of the threshold that a blip must reach. Chance alone seldom does in a day.
	BlipNoise = 0.6

	// A rate of OutageRate that lasts for OutageLasts is never usual, if it has OutageOdds times the level's odds.
	OutageRate  = 0.7
	OutageLasts = 30 * time.Minute
	OutageOdds  = 7
)

// An alert's life.
const (
	// OffWander is the share of its usual wander within which a known shift counts as gone.
	OffWander = 0.5
	// WithdrawBelow is the share of the threshold under which an alert is withdrawn.
	WithdrawBelow = 0.5
	// Worse is how many times the odds that were told of make a new alert.
	Worse = 3
	// Back is how many times the usual odds a rate must be shown to be under, to end an alert at once.
	Back = 2
	// A thin series cannot show that soon. It is enough that it has looked usual for
	// CalmShare of the incident's time, between OutageLasts and LongestCalm.
	CalmShare   = 1.0 / 3
	LongestCalm = 6 * time.Hour
)

// A series' clock.
const (
	// ClockSlack is how far apart the times of current records often are.
	ClockSlack = 10 * time.Minute
	// ClockSteps is how many of its usual steps one record may move a slow series' clock. Chance seldom leaves a longer gap.
	ClockSteps = 5
	// ClockQuorum is how many observations in a row it takes to move it further. Fewer do no harm in the wrong hour.
	ClockQuorum = 8
	// ClockPatience is for how long only records with other times may come before those are taken for the present.
	ClockPatience = time.Hour
	// Stale is more than a wrong time zone can make a current record seem old.
	Stale = 27 * time.Hour
)
