package manager

import (
	"context"
	"fmt"
	"os"
	"time"
)

// dumpToUse returns the dump files if they have not been read yet, and reports whether the backend has moved on from them.
func (k *keeper) dumpToUse(ctx context.Context) (files []string, outdated bool) {
	signature := k.dumpSignature()
	k.mutex.Lock()
	used := k.usedDump
	k.mutex.Unlock()
	switch {
	case signature == "" && len(k.Dump) == 0, signature == used && used != "":
		return nil, false
	case k.isDumpOutdated(ctx), k.options.Cluster != nil && !k.Vouched && k.options.Cluster.Written(k.name):
		return nil, true
	}
	return k.Dump, false
}

// dumpSignature changes when a dump file is replaced. It is empty without a dump.
func (k *keeper) dumpSignature() string { return k.dumpSignatureBefore(time.Time{}) }

// dumpSignatureBefore is empty if a file is newer than a time that is not zero.
func (k *keeper) dumpSignatureBefore(limit time.Time) (signature string) {
	for _, path := range k.Dump {
		if info, err := os.Stat(path); err == nil && !limit.IsZero() && info.ModTime().After(limit) {
			return ""
		} else if err == nil {
			signature += fmt.Sprintf("v1 %d %d;", info.Size(), info.ModTime().Unix())
		}
	}
	return signature
}

// outdateDump keeps the present dump files from being used again, after a change that counts may not show.
func (k *keeper) outdateDump() {
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	signature := k.dumpSignature()
	if signature == "" || k.isDumpOutdated(ctx) {
		return
	}
	k.mutex.Lock()
	k.outdatedDump = signature
	k.mutex.Unlock()
	if store := k.options.Store; store != nil {
		k.report(faultOfStore, "the dump could not be marked as outdated", store.Save(ctx, keyOf(k.name, outdatedKey), []byte(signature)))
	}
}

func (k *keeper) isDumpOutdated(ctx context.Context) bool {
	signature := k.dumpSignature()
	k.mutex.Lock()
	outdated := signature == k.outdatedDump
	k.mutex.Unlock()
	if signature == "" || outdated || k.options.Store == nil {
		return outdated && signature != ""
	}
	stored, err := k.options.Store.Load(ctx, keyOf(k.name, outdatedKey))
	return err == nil && string(stored) == signature
}
