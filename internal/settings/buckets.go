package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/bucket"
)

// bucketFolder returns a URL of file_access as the prefix of all that it allows.
func bucketFolder(location string) (string, error) {
	u, err := bucket.ParseURL(location)
	if err != nil {
		return "", fmt.Errorf("file_access: %w", err)
	}
	return strings.TrimSuffix(u.String(), "/") + "/", nil
}

// allowsURL reports whether location is in one of folders. To S3 ".." is a name
// like any other, but a gateway or a proxy may follow it out of the folder.
func allowsURL(folders []string, location string) bool {
	u, err := bucket.ParseURL(location)
	if err != nil || slices.Contains(strings.FieldsFunc(u.Key, func(r rune) bool { return r == '/' || r == '\\' }), "..") {
		return false
	}
	return slices.ContainsFunc(folders, func(folder string) bool {
		return bucket.IsURL(folder) && strings.HasPrefix(u.String()+"/", folder)
	})
}
