package main_test

import (
	"fmt"
	"net/http"
	"os/user"
	"path/filepath"
	"sync/atomic"
	"testing"
)

func TestNginxUnderLogrotate(t *testing.T) {
	t.Parallel()
	nginx, logrotate := need(t, "nginx"), need(t, "logrotate")
	dir, address := t.TempDir(), freeAddress()
	me, err := user.Current()
	check(t, err)
	write(t, dir+"/nginx.conf", fmt.Sprintf(`
daemon off; master_process off; user %s; pid nginx.pid; error_log stderr; events {}
http {
  access_log access.log;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server { listen %s; location / { return 200; } location /fail { return 503; } }
}`, me.Username, address))
	write(t, dir+"/config.hcl", `
source "file" "nginx" { paths = ["access.log*"] }
metric "http_5xx" {
  source = "nginx"
  extractor "expr" { bit = record.status >= 500 }
}`)
	server := spawn(t, dir, nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	server.url = "http://" + address
	eventually(t, "nginx", func() bool { status, _ := server.request(http.MethodGet, "/", nil); return status == 200 })
	// As Debian ships it.
	write(t, dir+"/logrotate.conf", fmt.Sprintf("%s/access.log {\nrotate 20\ncompress\ndelaycompress\ncreate\npostrotate\nkill -USR1 %d\nendscript\n}\n", dir, server.cmd.Process.Pid))

	const total = 6000
	var sent atomic.Int64
	done := make(chan struct{})
	p := start(t, dir)
	go func() {
		defer close(done)
		for i := range total {
			server.request(http.MethodGet, []string{"/fail", "/", "/"}[i%3], nil)
			sent.Add(1)
		}
	}()
	for i := range int64(6) {
		eventually(t, "requests", func() bool { return sent.Load() >= (i+1)*total/8 })
		if i == 2 {
			p.kill() // and so misses three rotations
		}
		output(t, dir, logrotate, "--force", "--state", "logrotate.state", "logrotate.conf")
		if i == 4 {
			p = start(t, dir)
		}
	}
	<-done
	if ones := p.awaitCount("http_5xx", total+1); ones != total/3 {
		t.Error(ones, "ones")
	}
	packed, _ := filepath.Glob(dir + "/*.gz")
	if _, sum := scan(t, dir, "--config.file=config.hcl"); sum.Records != total+1 || len(packed) != 5 || p.metric("driftcar_records_skipped_total") != 0 {
		t.Error(sum, packed)
	}
}
