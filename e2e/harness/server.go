package harness

import (
	"os/exec"
	"testing"
	"time"
)

// Serve runs another program's HTTP server for the length of the test, and waits until it answers at the URL.
func Serve(t *testing.T, cmd *exec.Cmd, url string) {
	t.Helper()
	log, ended := &logBuffer{}, make(chan struct{})
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = log, log, time.Second
	endWithParent(cmd)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait()
		close(ended)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		if <-ended; t.Failed() {
			t.Logf("log of %s:\n%s", cmd.Path, log.digest())
		}
	})
	Eventually(t, "an answer at "+url, func() bool {
		select {
		case <-ended:
			t.Fatalf("%s ended before it answered", cmd.Path)
		default:
		}
		response, err := adminClient.Get(url)
		return err == nil && response.Body.Close() == nil
	})
}
