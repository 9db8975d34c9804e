// Package buildinfo tells which build of the connector is running.
package buildinfo

import "runtime/debug"

// version is set with -ldflags "-X navstream/internal/buildinfo.version=v1.2.3".
var version string

// Version returns the version given to the linker, else the one that Go
// recorded in the binary, else "dev".
func Version() string {
	info, _ := debug.ReadBuildInfo()
	return choose(version, info)
}

func choose(linked string, info *debug.BuildInfo) string {
	switch {
	case linked != "":
		return linked
	case info != nil && info.Main.Version != "" && info.Main.Version != "(devel)":
		return info.Main.Version
	}
	return "dev"
}
