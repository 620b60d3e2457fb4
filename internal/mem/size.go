package mem

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// units are powers of 1,024, as in PostgreSQL's settings.
var units = []string{"B", "KB", "MB", "GB", "TB"}

// ParseSize reads a size such as "512MB", "1.5 GiB" or "4096".
func ParseSize(text string) (int64, error) {
	number := strings.Replace(strings.ToUpper(strings.TrimSpace(text)), "IB", "B", 1)
	scale := 1.0
	for i := len(units) - 1; i >= 0; i-- {
		if rest, ok := strings.CutSuffix(number, units[i]); ok {
			number, scale = strings.TrimSpace(rest), math.Pow(1024, float64(i))
			break
		}
	}
	n, err := strconv.ParseFloat(number, 64)
	if size := n * scale; err == nil && size >= 1 && size < math.MaxInt64 {
		return int64(size), nil
	}
	return 0, fmt.Errorf("%q is not a size; write it like '512MB' or '4GB'", text)
}

// FormatSize writes n in the largest unit that leaves it at least 1.
func FormatSize(n int64) string {
	size, unit := float64(n), 0
	for size >= 1024 && unit < len(units)-1 {
		size /= 1024
		unit++
	}
	return strconv.FormatFloat(math.Round(size*10)/10, 'f', -1, 64) + units[unit]
}
