package settings

import "time"

// Usage and UsageEvent are the same types as package stele's, which spells them
// out for its documentation. Values would not convert to Options if they differed.
type (
	Usage = struct {
		RCU, WCU                     int64
		ScannedBytes, WrittenBytes   int64
		TabletsTotal, TabletsScanned int64
	}
	UsageEvent = struct {
		Tenant, Engine string
		QueryID        int64
		Time           time.Time
		Usage
	}
)
