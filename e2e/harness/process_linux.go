package harness

import (
	"cmp"
	"os/exec"
	"syscall"
)

// endWithParent keeps a test binary that times out from leaving engines behind.
func endWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = cmp.Or(cmd.SysProcAttr, &syscall.SysProcAttr{})
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
}
