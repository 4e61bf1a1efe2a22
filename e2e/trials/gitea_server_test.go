package trials

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
)

const (
	owner = "ada"
	// nobody is the user that runs Gitea in root's place, since Gitea does not run as root.
	nobody = 65534
)

var accessToken = regexp.MustCompile(`\b[0-9a-f]{40}\b`)

// startGitea returns the API of a new Gitea, with the token of its one user.
func startGitea(t *testing.T) server {
	t.Helper()
	program := os.Getenv("RECOURSE_TEST_GITEA")
	if program == "" {
		t.Skip("RECOURSE_TEST_GITEA does not name Gitea's program")
	}
	addr := harness.FreeAddr(t)
	home := installGitea(t, program, addr)
	command := func(args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(home, "gitea"), append([]string{"--config", filepath.Join(home, "app.ini")}, args...)...)
		cmd.Dir, cmd.Env = home, []string{"HOME=" + home, "GITEA_WORK_DIR=" + home, "PATH=" + os.Getenv("PATH")}
		if os.Geteuid() == 0 {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		return cmd
	}
	run := func(args ...string) string {
		output, err := command(args...).CombinedOutput()
		if err != nil {
			t.Fatalf("gitea %q: %v\n%s", args, err, output)
		}
		return string(output)
	}
	run("migrate")
	created := run("admin", "user", "create", "--username", owner, "--email", owner+"@example.com",
		"--random-password", "--must-change-password=false", "--access-token")
	s := server{url: "http://" + addr + "/api/v1", token: accessToken.FindString(created)}
	harness.Serve(t, command("web"), s.url+"/version")
	return s
}

// installGitea returns a directory with the program and its settings, which belongs to the user who will run it.
func installGitea(t *testing.T, program, addr string) (home string) {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// No other user can enter t.TempDir.
	home, err := os.MkdirTemp("", "recourse-gitea-")
	must(err)
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	// A file that this process had open for writing could be inherited by a child, and then not be run.
	must(exec.CommandContext(t.Context(), "cp", program, filepath.Join(home, "gitea")).Run())
	settings, err := os.ReadFile("testdata/gitea.ini")
	must(err)
	_, port, _ := net.SplitHostPort(addr)
	harness.WriteFile(t, filepath.Join(home, "app.ini"), strings.Replace(string(settings), "$PORT", port, 1))
	if os.Geteuid() == 0 {
		for _, name := range []string{".", "gitea", "app.ini"} {
			must(os.Chown(filepath.Join(home, name), nobody, nobody))
		}
	}
	return home
}
