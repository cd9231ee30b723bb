package pg

import (
	"crypto/tls"
	"errors"
	"net"
	"syscall"
)

// hasUnreadInput looks at a socket without blocking. An idle connection has nothing to read unless the server has
// closed it or said goodbye, as it does on a restart.
func hasUnreadInput(conn net.Conn) bool {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return false
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return true
	}
	var peekErr error
	err = raw.Control(func(fd uintptr) {
		var b [1]byte
		_, _, peekErr = syscall.Recvfrom(int(fd), b[:], syscall.MSG_PEEK|syscall.MSG_DONTWAIT)
	})
	return err != nil || !errors.Is(peekErr, syscall.EAGAIN)
}
