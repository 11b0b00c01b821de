package daemon

import "syscall"

// networkFileSystem returns the name of the folder's file system, if it is a
// shared one. The numbers are those of statfs(2).
func networkFileSystem(dir string) string {
	var stat syscall.Statfs_t
	if syscall.Statfs(dir, &stat) != nil {
		return ""
	}
	return map[uint32]string{
		0x6969: "NFS", 0x517b: "SMB", 0xff534d42: "CIFS", 0xfe534d42: "SMB", 0x0bd00bd0: "Lustre", 0x47504653: "GPFS",
		0x00c36400: "Ceph", 0x19830326: "BeeGFS", 0x5346414f: "AFS", 0x6b414653: "AFS", 0xaad7aaea: "PanFS", 0x01021997: "9P",
	}[uint32(stat.Type)]
}
