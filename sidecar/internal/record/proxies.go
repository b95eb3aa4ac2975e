package record

// The default lines of proxies and load balancers. Each names its fields as the access format does, where that has them.

const (
	envoyStart = `[$time] "$request" $status $response_flags `
	envoyEnd   = `$bytes_received $bytes $duration $upstream_service_time "$x_forwarded_for" "$user_agent" "$request_id" "$authority" "$upstream_host"`

	haproxyStart = `$client [$time] $frontend $backend/$server $request_time/$queue_time/$connect_time/$response_time/$duration ` +
		`$status $bytes $request_cookie $response_cookie $termination_state $connections $queues `

	elbLine = `$time $elb $client $target $request_processing_time $target_processing_time $response_processing_time ` +
		`$status $target_status_code $bytes_received $bytes "$request" "$user_agent"`
)

var (
	envoyLine      = newTemplate(envoyStart + envoyEnd)
	istioLine      = newTemplate(envoyStart + `$response_code_details $termination_details "$transport_failure_reason" ` + envoyEnd)
	albLine        = newTemplate(`$type ` + elbLine)
	classicELBLine = newTemplate(elbLine)

	// HAProxy cuts a line at 1,024 bytes, so it may end within the request or the captured headers.
	haproxyLines = []*Template{
		newTemplate(haproxyStart + `{$captured_headers} "$request"`),
		newTemplate(haproxyStart + `"$request"`),
		newTemplate(haproxyStart + `{$captured_headers} "$request`),
		newTemplate(haproxyStart + `"$request`),
		newTemplate(haproxyStart + `{$captured_headers`),
	}
)

func (r *Record) parseEnvoy() error {
	if !r.matchAny(envoyLine, istioLine) {
		return syntaxError("it is not Envoy's default access line; describe another layout with log_format")
	}
	return nil
}

func (r *Record) parseHAProxy() error {
	if !r.matchAny(haproxyLines...) {
		return syntaxError("it is not HAProxy's HTTP log line (option httplog); describe another layout with log_format")
	}
	return nil
}

func (r *Record) parseALB() error {
	if !r.matchAny(albLine, classicELBLine) {
		return syntaxError("it is not a line of an AWS load balancer's access log; describe another layout with log_format")
	}
	return nil
}
