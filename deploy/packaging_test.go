package deploy

import (
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"navstream/internal/commands/console"
	"navstream/internal/commands/operator/index"
	"navstream/internal/config"
	"navstream/nav"
	"navstream/nav/navsim"
)

// longestStop is how long the connector may wait for calls in flight.
const longestStop = 20 * time.Second

type service struct {
	Image, Build            string
	Command, Ports, Volumes []string
	Environment             map[string]string
	StopGracePeriod         time.Duration                         `yaml:"stop_grace_period"`
	DependsOn               map[string]struct{ Condition string } `yaml:"depends_on"`
	Healthcheck             struct{ Test []string }
}

func services(t *testing.T) map[string]service {
	t.Helper()
	return decode[struct{ Services map[string]service }](t, "../docker-compose.yml").Services
}

// mounted returns the file of this repository that a service sees at a path.
func (s service) mounted(path string) string {
	for _, volume := range s.Volumes {
		if parts := strings.Split(volume, ":"); parts[1] == path {
			return filepath.Join("..", parts[0])
		}
	}
	return "nothing mounted at " + path
}

func flagValue(args []string, flag string) string {
	if i := slices.Index(args, flag); i >= 0 && i+1 < len(args) {
		return args[i+1]
	}
	return ""
}

func TestTheImageRunsAsNonRootAndBuildsWithTheModulesGo(t *testing.T) {
	dockerfile := read(t, "../Dockerfile")
	if final := dockerfile[strings.LastIndex(dockerfile, "\nFROM "):]; !regexp.MustCompile(`\nUSER [1-9]\d*(:\d+)?\n`).MatchString(final) {
		t.Error("the last stage sets no numeric user other than root")
	}
	version := regexp.MustCompile(`\ngo (\d+\.\d+)`).FindStringSubmatch(read(t, "../go.mod"))[1]
	if !strings.Contains(dockerfile, " golang:"+version+" ") {
		t.Errorf("the build stage is not golang:%s", version)
	}
}

func TestComposeRefersOnlyToWhatExistsAndPublishesOnlyOnLoopback(t *testing.T) {
	all := services(t)
	for name, s := range all {
		if s.Build == "" && !regexp.MustCompile(`:v?\d+\.\d+\.\d+$`).MatchString(s.Image) {
			t.Errorf("%s: the image %q is not pinned", name, s.Image)
		}
		for _, port := range s.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s: %s is open to the network", name, port)
			}
		}
		for _, volume := range s.Volumes {
			if _, err := os.Stat(s.mounted(strings.Split(volume, ":")[1])); err != nil && strings.HasPrefix(volume, ".") {
				t.Errorf("%s: %v", name, err)
			}
		}
		for other, dependency := range s.DependsOn {
			if target, exists := all[other]; !exists || dependency.Condition == "service_healthy" && target.Healthcheck.Test == nil {
				t.Errorf("%s waits for %s, which is missing or has no health check", name, other)
			}
		}
	}
	if got := all["connector"].StopGracePeriod; got <= longestStop {
		t.Errorf("the connector is killed after %v", got)
	}
}

func TestComposesConfigurationLoadsAndMatchesItsServices(t *testing.T) {
	all := services(t)
	var cfg *config.Config
	for _, name := range []string{"topics", "console", "connector"} {
		var err error
		if cfg, err = config.Load(all[name].mounted(flagValue(all[name].Command, "--config"))); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
	}
	endpoint, err := url.Parse(cfg.NAV.Endpoint())
	if err != nil {
		t.Fatal(err)
	}
	for what, holds := range map[string]bool{
		"the broker's advertised address": strings.Contains(all["kafka"].Environment["KAFKA_ADVERTISED_LISTENERS"], "://"+cfg.Kafka.Brokers[0]+","),
		"the registry's address":          cfg.Registry.URL == strings.Replace(all["schema-registry"].Environment["SCHEMA_REGISTRY_LISTENERS"], "0.0.0.0", "schema-registry", 1),
		"the simulator's address":         endpoint.Host == "navsim"+flagValue(all["navsim"].Command, "--listen"),
		"the address that is scraped":     strings.Contains(read(t, all["prometheus"].mounted("/etc/prometheus/prometheus.yml")), `"connector`+cfg.HTTP.Listen+`"`),
	} {
		if !holds {
			t.Errorf("the configuration does not match %s", what)
		}
	}
	for _, taxpayer := range cfg.Taxpayers {
		credentials, err := taxpayer.Credentials()
		if err != nil || !slices.ContainsFunc(navsim.DefaultUsers(), func(user nav.Credentials) bool { return user == credentials }) {
			t.Errorf("the simulator does not know the user of %s (error: %v)", taxpayer.ID(), err)
		}
	}
}

type probe struct {
	HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
}

type container struct {
	Args  []string
	Env   []struct{ Name, Value string }
	Ports []struct {
		Name   string
		Number int `yaml:"containerPort"`
	}
	Liveness  probe `yaml:"livenessProbe"`
	Readiness probe `yaml:"readinessProbe"`
	Mounts    []struct {
		Name     string
		Path     string `yaml:"mountPath"`
		ReadOnly bool   `yaml:"readOnly"`
	} `yaml:"volumeMounts"`
}

type manifest struct {
	Kind string
	Data map[string]string
	Spec struct {
		Template struct {
			Spec struct {
				GraceSeconds int `yaml:"terminationGracePeriodSeconds"`
				Containers   []container
			}
		}
	}
}

func manifests(t *testing.T, file string) map[string]manifest {
	t.Helper()
	byKind := map[string]manifest{}
	decoder := yaml.NewDecoder(strings.NewReader(read(t, "kubernetes/"+file)))
	for {
		var m manifest
		if err := decoder.Decode(&m); errors.Is(err, io.EOF) {
			return byKind
		} else if err != nil {
			t.Fatal(err)
		}
		byKind[m.Kind] = m
	}
}

// podConfig loads the configuration as the pod would see it, with the Secret
// that the manual tells the user to create.
func podConfig(t *testing.T, files map[string]string, c container) *config.Config {
	t.Helper()
	server := httptest.NewTLSServer(nil)
	server.Close()
	// A certificate will do for the CA file and for a password alike.
	secret := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	dir := t.TempDir()
	for _, match := range regexp.MustCompile(`--from-file=(\S+)`).FindAllStringSubmatch(read(t, "../docs/deployment.md"), -1) {
		write(t, filepath.Join(dir, match[1]), secret)
	}
	var mounts []string
	for _, mount := range c.Mounts {
		mounts = append(mounts, mount.Path, dir)
	}
	local := strings.NewReplacer(mounts...)
	for name, content := range files {
		write(t, filepath.Join(dir, name), local.Replace(content))
	}
	cfg, err := config.Load(local.Replace(flagValue(c.Args, "--config")))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func TestTheKubernetesExampleLoadsAndItsProbesAnswer(t *testing.T) {
	all := manifests(t, "navstream.yaml")
	pod := all["Deployment"].Spec.Template.Spec
	if got := time.Duration(pod.GraceSeconds) * time.Second; got <= longestStop {
		t.Errorf("the connector is killed after %v", got)
	}
	c := pod.Containers[0]
	cfg := podConfig(t, all["ConfigMap"].Data, c)
	if want := net.JoinHostPort("", strconv.Itoa(c.Ports[0].Number)); cfg.HTTP.Listen != want {
		t.Errorf("the connector listens on %q, the kubelet calls %q", cfg.HTTP.Listen, want)
	}
	base := serve(t)
	for _, p := range []probe{c.Liveness, c.Readiness} {
		response, err := http.Get(base + p.HTTPGet.Path)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		if response.StatusCode != http.StatusOK || p.HTTPGet.Port != c.Ports[0].Name {
			t.Errorf("the probe %+v got %s", p.HTTPGet, response.Status)
		}
	}
}

func TestTheConsoleHasAVolumeForItsIndexAndIsScraped(t *testing.T) {
	all := manifests(t, "console.yaml")
	c := all["Deployment"].Spec.Template.Spec.Containers[0]
	podConfig(t, manifests(t, "navstream.yaml")["ConfigMap"].Data, c)
	writable := false
	for _, mount := range c.Mounts {
		writable = writable || !mount.ReadOnly && slices.Contains(c.Env, struct{ Name, Value string }{index.DirVariable, mount.Path})
	}
	composed, scraping := services(t)["console"], read(t, "prometheus/prometheus.yml")
	for what, holds := range map[string]bool{
		"the pod can write to its index's folder": writable && all["PersistentVolumeClaim"].Kind != "",
		"the pod listens on its port":             flagValue(c.Args, "--listen") == fmt.Sprint(":", c.Ports[0].Number),
		"Compose gives the index a volume":        slices.Contains(composed.Volumes, "index:"+composed.Environment[index.DirVariable]),
		"Prometheus has the password":             strings.Contains(scraping, "password: "+composed.Environment[console.PasswordVariable]+"}"),
		"the console answers to the name that is scraped": strings.Contains(scraping,
			`"`+flagValue(composed.Command, "--host")+flagValue(composed.Command, "--listen")+`"`),
	} {
		if !holds {
			t.Errorf("it is not so that %s", what)
		}
	}
}
