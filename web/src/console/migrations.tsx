import { RefreshCw } from 'lucide-preact';
import type { Schemas } from '../api/client';
import { useApi } from '../api/query';
import { count, dateTime, plural, versions } from '../format';
import { Link } from '../router';
import { Breakdown } from '../ui/charts';
import { Card, Page, Status, toneOf } from '../ui/parts';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';

const mostSquares = 400;

/** The fleet as squares. Each state's share is rounded up, so one failure among thousands still shows. */
function Picture({ fleet: { total, current, behind, failed, latest } }: { fleet: Schemas['Fleet'] }) {
  const each = Math.ceil(total / mostSquares) || 1;
  const counts = { current, behind, failed };
  return (
    <Card
      title="The fleet"
      lead={`The latest versions are ${versions(latest)}. A square is ${each > 1 ? 'up to ' : ''}${plural(each, 'tenant')}.`}
    >
      <div
        class={total > 60 ? 'squares' : 'squares few'}
        role="img"
        aria-label={`${current} current, ${behind} behind, ${failed} failed`}
      >
        {Object.entries(counts).flatMap(([state, n]) =>
          Array.from({ length: Math.ceil(n / each) }, (_, i) => (
            <span key={`${state}${i}`} class={`fill ${toneOf(state)}`} />
          )),
        )}
      </div>
      <Breakdown counts={counts} />
    </Card>
  );
}

function Failures({ fleet: { failed, failures } }: { fleet: Schemas['Fleet'] }) {
  const shown = failed > failures.length ? `The first ${failures.length} of ${count(failed)}. ` : '';
  return (
    <Card
      title="Failures"
      lead={
        failed > 0 && (
          <>
            {shown}Mend the cause, then run <code>allot migrate</code> again.
          </>
        )
      }
    >
      <Table
        rows={failures.map((failure) => ({ ...failure, id: failure.tenant }))}
        empty={<Empty title="No migration has failed" />}
        columns={{
          Tenant: ({ tenant }) => <Link to={`/admin/tenants?search=${encodeURIComponent(tenant)}`}>{tenant}</Link>,
          Migration: ({ module, file, line }) => (
            <>
              <code class="file">
                {file}
                {line > 0 && `:${line}`}
              </code>
              <span class="detail">{module}</span>
            </>
          ),
          Error: ({ message }) => <code class="bad">{message}</code>,
          When: ({ failed_at }) => <time>{dateTime(failed_at)}</time>,
        }}
      />
    </Card>
  );
}

export function Migrations() {
  const state = useApi('GET /admin/migrations');
  return (
    <Page
      title="Migrations"
      lead="How far each tenant's schema has come."
      action={
        <button class="button" onClick={() => void state.refetch()}>
          <RefreshCw />
          Refresh
        </button>
      }
    >
      <Loaded query={state}>
        {(fleet) => (
          <>
            <div class="columns">
              <Picture fleet={fleet} />
              <Card title="By version">
                <Table
                  rows={fleet.groups.map((group, id) => ({ ...group, id }))}
                  numeric={['Tenants']}
                  empty={<Empty title="No tenants yet" />}
                  columns={{
                    Versions: (group) => versions(group.versions),
                    State: (group) => <Status of={group.state} />,
                    Tenants: (group) => count(group.tenants),
                  }}
                />
              </Card>
            </div>
            <Failures fleet={fleet} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
