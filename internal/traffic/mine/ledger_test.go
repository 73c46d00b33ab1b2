package mine

import (
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

func TestLedgerCountsEachRecordOnce(t *testing.T) {
	random, dir, now := rand.New(rand.NewPCG(1, 2)), t.TempDir(), time.Now()
	writer, err := capture.Open(capture.Options{Dir: dir, RotateBytes: 20_000})
	if err != nil {
		t.Fatal(err)
	}
	var ledger Ledger
	var ages []time.Duration
	check := func() {
		t.Helper()
		if err := ledger.Follow(dir, now, time.Hour); err != nil {
			t.Fatal(err)
		}
		for _, length := range []time.Duration{15 * time.Minute, time.Hour, 24 * time.Hour, LedgerSpan} {
			var want, drawn int64
			for _, age := range ages {
				if !now.Add(-age).Before(now.Add(-length).Truncate(time.Minute)) {
					want++
				}
			}
			period := ledger.Period(now, length)
			points := period.Timeline.Points
			for _, point := range points[period.Timeline.Unread:] {
				drawn += point.Requests
			}
			if period.Requests != want || drawn != want || !period.Unread.IsZero() || points[0].Time.After(now.Add(-length)) {
				t.Fatalf("%v: %d requests, %d drawn from %v, want %d", length, period.Requests, drawn, points[0].Time, want)
			}
		}
	}
	for range 30 {
		for range random.IntN(80) {
			record, age := query("ASK {}", 1), time.Duration(random.Int64N(int64(time.Minute)<<random.IntN(15)))
			record.Time, ages = now.Add(-age), append(ages, age)
			writer.Append(record)
		}
		writer.Flush()
		check()
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	check()
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
	check()
}

func TestLedgerSaysWhatItHasNotRead(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	const files = 3
	for range files {
		captureTo(t, dir, 10, func(int) *capture.Record { return &capture.Record{Time: now.Add(-2 * time.Hour), Status: 200} })
	}
	var ledger Ledger
	for round := int64(1); round <= files; round++ {
		if err := ledger.Follow(dir, now, 0); err != nil {
			t.Fatal(err)
		}
		day := ledger.Period(now, 24*time.Hour)
		if day.Requests != 10*round || day.Unread.IsZero() != (round == files) {
			t.Errorf("round %d: %d requests, unread before %v", round, day.Requests, day.Unread)
		}
		// The time before the capture began is not known to have been quiet.
		if known := len(day.Timeline.Points) - day.Timeline.Unread; known > 9 || round == files && known < 9 {
			t.Errorf("round %d: %d quarters of an hour are drawn", round, known)
		}
	}
}
