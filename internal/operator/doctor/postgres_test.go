package doctor

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestADumpThatWouldRunOutOfLocksIsGivenASettingWithRoomToGrow(t *testing.T) {
	t.Parallel()
	assert.Equal(t, OK, judgeLocks(4_000, 64, 100).Status)
	crowded := judgeLocks(40_000, 64, 100)
	assert.Equal(t, Warning, crowded.Status)
	assert.Contains(t, crowded.Mend, "max_locks_per_transaction = 1024")
	assert.Equal(t, OK, judgeLocks(40_000, 1024, 100).Status)
}

func TestManyRolesCostMoreOnAnOlderPostgres(t *testing.T) {
	t.Parallel()
	assert.Equal(t, OK, judgeRoles(15, 500).Status)
	assert.Contains(t, judgeRoles(16, 10_000).Mend, "upgrade")
	assert.Equal(t, OK, judgeRoles(18, 10_000).Status)
	assert.Equal(t, "Set ALLOT_ISOLATION=shared and run `allot doctor --fix`.", judgeRoles(18, 50_000).Mend)
}
