package testenv

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"testing"
)

// Systems hand out ports from 32768 or higher by themselves.
const firstPort, portCount = 16384, 16384

// ReservePort returns an address on loopback that stays the test's own while no server listens there: before a program
// starts, and between its restarts. A port that the system chose could go to a test of another package meanwhile.
func ReservePort(t testing.TB) netip.AddrPort {
	t.Helper()
	var err error
	for range 100 {
		address := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), firstPort+rand.N[uint16](portCount))
		if err = reserve(t, address); err == nil {
			return address
		}
	}
	t.Fatalf("no free port: %v", err)
	return netip.AddrPort{}
}

// reserve holds the UDP port of the same number, as a lock between processes.
func reserve(t testing.TB, address netip.AddrPort) error {
	lock, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return err
	}
	t.Cleanup(func() { lock.Close() })
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
	if err != nil {
		return err
	}
	return listener.Close()
}
