package testenv

import (
	"net"
	"testing"
)

func TestAReservedPortIsFreeToListenOnAndNotToReserve(t *testing.T) {
	address := ReservePort(t)
	if reserve(t, address) == nil {
		t.Errorf("%s was reserved twice", address)
	}
	listener, err := net.Listen("tcp", address.String())
	if err != nil {
		t.Fatal(err)
	}
	listener.Close()
}
