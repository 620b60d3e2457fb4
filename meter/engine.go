package meter

import (
	"slices"
	"strings"

	"github.com/steledb/stele/internal/wire"
)

// SystemEngine names the default engine, which has no definition and costs nothing.
const SystemEngine = "system"

// The most that an engine may have.
const (
	MaxNodes    = 128
	MaxClusters = 128
	MaxAutoStop = 366 * 24 * 60
)

// A NodeType is the size of a node. Each is twice the one before. The numbers are stored.
type NodeType uint8

// Medium is the type M.
const Medium NodeType = 1

var nodeTypes = []string{"S", "M", "L", "XL"}

// Set makes t the type called name, in any letter case, and reports whether there is one.
func (t *NodeType) Set(name string) bool {
	i := slices.Index(nodeTypes, strings.ToUpper(name))
	*t = NodeType(max(i, 0))
	return i >= 0
}

func (t NodeType) String() string { return nodeTypes[t] }

// fbuPerWorker is an hour's price of each worker of a node.
const fbuPerWorker = 8

// An Engine is the definition of a named share of a process's compute.
type Engine struct {
	Name string
	Size
	AutoStart bool
	AutoStop  int // idle minutes; 0 is never
}

// A Size is the part of a definition that clusters are made to.
type Size struct {
	Type            NodeType
	Nodes, Clusters int
}

// Workers returns how many one cluster has.
func (s Size) Workers() int { return s.Nodes << s.Type }

// Rate returns the FBU an hour of all the clusters.
func (s Size) Rate() int64 { return int64(fbuPerWorker * s.Workers() * s.Clusters) }

// Encode writes e.
func (e Engine) Encode(w *wire.Writer) {
	w.Text(e.Name)
	w.Byte(byte(e.Type))
	w.Count(e.Nodes)
	w.Count(e.Clusters)
	w.Bool(e.AutoStart)
	w.Count(e.AutoStop)
}

// DecodeEngine reads what Encode wrote.
func DecodeEngine(r *wire.Reader) Engine {
	name, nodeType, nodes, clusters, autoStart, autoStop := r.Text(), r.Byte(), r.Uint(), r.Uint(), r.Bool(), r.Uint()
	if int(nodeType) >= len(nodeTypes) || nodes > MaxNodes || clusters > MaxClusters || autoStop > MaxAutoStop || name != "" && nodes*clusters == 0 {
		r.Failf("engine %q has an impossible size", name)
		return Engine{}
	}
	return Engine{name, Size{NodeType(nodeType), int(nodes), int(clusters)}, autoStart, int(autoStop)}
}
