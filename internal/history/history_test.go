package history

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestRingKeepsTheLatestInOrder(t *testing.T) {
	var ring Ring
	for added := int64(1); added <= 2*capacity+7; added++ {
		ring.Add(&Record{AffectedRows: added})
		if added != 3 && added%capacity > 1 && added != 2*capacity+7 {
			continue
		}
		records := ring.Records()
		if int64(len(records)) != min(added, capacity) {
			t.Fatalf("%d records after %d were added", len(records), added)
		}
		for i, r := range records {
			if want := added - int64(len(records)-1-i); r.ID != want || r.AffectedRows != want {
				t.Fatalf("after %d, record %d is %+v", added, i, r)
			}
		}
	}
}

func TestLongTextsCostBoundedMemoryAndNoRows(t *testing.T) {
	var ring Ring
	long := Redact("INSERT " + strings.Repeat("é", maxText))
	for range capacity + 500 {
		ring.Add(&Record{Text: long})
	}
	records, total := ring.Records(), 0
	for _, r := range records {
		total += len(r.Text)
		if !strings.HasPrefix(r.Text, "INSERT é") || !utf8.ValidString(r.Text) {
			t.Fatalf("record %d has the text %q", r.ID, r.Text)
		}
	}
	if len(records) != capacity || total > textBudget || len(long) > maxText || records[capacity-1].Text != long {
		t.Errorf("%d records hold %d bytes of text, the newest %d", len(records), total, len(records[capacity-1].Text))
	}
}

func TestRedactMasksSecrets(t *testing.T) {
	for text, want := range map[string]string{
		`SELECT 'aws_ credentials', 'x'`: `SELECT 'aws_ credentials', 'x'`,
		`COPY t FROM 'credentials.csv' WITH CREDENTIALS = (AWS_KEY_ID = 'id' AWS_SECRET_KEY = 'it''s')`: `COPY t FROM 'credentials.csv' WITH CREDENTIALS = (AWS_KEY_ID = '***' AWS_SECRET_KEY = '***')`,
		"COPY t -- it's\nFROM 'f' aws_secret_key='unclosed":                                             "COPY t -- it's\nFROM 'f' aws_secret_key='***'",
		`COPY t /* AWS_SECRET_KEY = 'old' */ credentials (k = "a", j = E'b\'c', i = $$d$$)`:             `COPY t /* *** */ credentials (k = '***', j = '***', i = '***')`,
	} {
		if got := Redact(text); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
