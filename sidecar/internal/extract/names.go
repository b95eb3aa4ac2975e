package extract

import (
	"fmt"
	"strings"

	"github.com/prometheus/common/model"
)

// CheckName reports whether a label or annotation has a name that every
// version of Prometheus and Alertmanager accepts.
func CheckName(name string) error {
	if !model.LegacyValidation.IsValidLabelName(name) || strings.HasPrefix(name, "__") {
		return fmt.Errorf("the name %q must consist of letters, digits and underscores, and start with neither a digit nor two underscores", name)
	}
	return nil
}

// CheckLabel reports whether a series may have a label of this name.
func CheckLabel(name string) error {
	owner := "Prometheus"
	switch name {
	case "metric", "direction":
		owner = "driftcar"
	case "job", "instance", "le", "quantile", "alertname":
	default:
		return CheckName(name)
	}
	return fmt.Errorf("the label %q is one that %s sets itself; choose another name, such as %q", name, owner, "app_"+name)
}
