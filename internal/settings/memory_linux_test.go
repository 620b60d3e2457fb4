package settings

import (
	"testing"
	"testing/fstest"
)

func TestContainerLimitLowersTheMachinesMemory(t *testing.T) {
	const machine = 1000
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no groups":  {nil, machine},
		"v2, no cap": {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, machine},
		"v2, the parent is tighter": {map[string]string{
			"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/memory.max": "300\n", "sys/fs/cgroup/a/b/memory.max": "500\n",
		}, 300},
		"v1, mounted at its own group": {map[string]string{
			"proc/self/cgroup": "5:cpu:/x\n4:memory:/docker/abc\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "200\n",
		}, 200},
		"a cap above the machine": {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "5000\n"}, machine},
	} {
		root := fstest.MapFS{}
		for path, data := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(data)}
		}
		if got := withinCgroups(root, machine); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
