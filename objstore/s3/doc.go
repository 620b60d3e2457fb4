// Package s3 enables s3://bucket/prefix, both as a database's location and as
// the place of files that SQL reads and writes. Import it for that effect:
//
//	import _ "github.com/steledb/stele/objstore/s3"
//
// Credentials and the region come from the AWS SDK's standard chain: the
// environment, the shared files, then the role of the container or machine.
// AWS_ENDPOINT_URL names a compatible server, which must honour If-None-Match
// and If-Match on PUT to hold a database.
package s3
