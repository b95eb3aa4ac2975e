package main_test

import (
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v2"
)

type container struct {
	Name          string
	Args          []string
	RestartPolicy string         `yaml:"restartPolicy"`
	Others        map[string]any `yaml:",inline"`
}

// manifestSidecar returns driftcar's container in the example manifest, whose last document is the workload.
func manifestSidecar(t *testing.T) container {
	documents := strings.Split(read(t, repo+"/examples/deploy/kubernetes.yaml"), "\n---\n")
	var workload struct {
		Spec struct {
			Template struct {
				Spec struct {
					InitContainers []container `yaml:"initContainers"`
				}
			}
		}
	}
	check(t, yaml.Unmarshal([]byte(documents[len(documents)-1]), &workload))
	sidecars := workload.Spec.Template.Spec.InitContainers
	if len(sidecars) != 1 || sidecars[0].RestartPolicy != "Always" {
		t.Fatalf("the init containers are %+v, want driftcar alone, with restartPolicy Always", sidecars)
	}
	return sidecars[0]
}

// A pod is in service only while each of its sidecars runs and passes its probes.
func TestABadConfigLeavesThePodInService(t *testing.T) {
	t.Parallel()
	sidecar := manifestSidecar(t)
	for setting := range sidecar.Others {
		if strings.HasSuffix(setting, "Probe") {
			t.Errorf("the sidecar has a %s, want none", setting)
		}
	}

	dir, hook := setup(t)
	good := read(t, dir+"/config.hcl")
	write(t, dir+"/config.hcl", "metric {")
	moved := strings.NewReplacer("=/etc/driftcar", "="+dir, "=/", "="+dir+"/", "=:9479", "=127.0.0.1:0", "$(POD_NAME)", "classifier-0", "$(POD_NAMESPACE)", "shop")
	command := []string{"driftcar"}
	for _, arg := range sidecar.Args {
		command = append(command, moved.Replace(arg))
	}
	spawnFailing := func() *process {
		p := spawn(t, dir, command...)
		p.await(retrying + `.*config\.hcl`)
		return p
	}
	spawnFailing().stop() // the pod's end is not held up

	p := spawnFailing()
	write(t, dir+"/config.hcl", good)
	p.awaitRestart()
	fire(t, dir, newLog(1))
	hook.await("firing")
	link := regexp.MustCompile(`"link":\s*"([^"]*)"`).FindStringSubmatch(p.get("/api/v1/events"))
	if want := "http://classifier-0.classifier-pods.shop.svc:9479/series?"; link == nil || !strings.HasPrefix(link[1], want) {
		t.Errorf("once the config is mended, an alert has the link %q, want it to start with %s", link, want)
	}
}
