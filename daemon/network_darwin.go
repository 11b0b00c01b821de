package daemon

import "golang.org/x/sys/unix"

// networkFileSystem returns the name of the folder's file system, if it is a shared one.
func networkFileSystem(dir string) string {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil || stat.Flags&unix.MNT_LOCAL != 0 {
		return ""
	}
	return unix.ByteSliceToString(stat.Fstypename[:])
}
