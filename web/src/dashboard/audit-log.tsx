import { Download } from 'lucide-preact';
import type { TargetedSubmitEvent } from 'preact';
import { api, type Schemas } from '../api/client';
import { useApi } from '../api/query';
import { capitalize, dateTime } from '../format';
import { Field } from '../ui/field';
import { Card, Page } from '../ui/parts';
import { Empty, Loaded } from '../ui/states';
import { Pager, Table, useList } from '../ui/table';
import { report } from '../ui/toast';

type Filters = Partial<Record<'action' | 'actor' | 'from' | 'to', string>>;

async function download({ action, actor, from, to }: Filters) {
  const href = URL.createObjectURL(await api('GET /audit-log/export', { query: { action, actor, from, to } }));
  Object.assign(document.createElement('a'), { href, download: 'audit-log.csv' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return value.map(describe).join(', ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

const columns = {
  Action: ({ action }: Schemas['Event']) => <code class="name whole">{action}</code>,
  Actor: ({ actor }: Schemas['Event']) => (
    <>
      <bdi>{actor.name || capitalize(actor.type)}</bdi>
      {actor.type === 'api_key' && ' (API key)'}
      <bdi class="detail">{actor.email}</bdi>
    </>
  ),
  Target: ({ target, details }: Schemas['Event']) => (
    <>
      <bdi>{target ? target.name || `${target.type} ${target.id}` : '—'}</bdi>
      {Object.entries(details).map(([name, value]) => (
        <bdi key={name} class="detail">
          {name}: {describe(value)}
        </bdi>
      ))}
    </>
  ),
  When: ({ created_at, ip }: Schemas['Event']) => (
    <>
      <time>{dateTime(created_at)}</time>
      <span class="detail">{ip}</span>
    </>
  ),
};

/** A tenant's log, or the installation's. */
export function AuditLog({ route, lead }: { route: 'GET /audit-log' | 'GET /admin/audit-log'; lead: string }) {
  const { query, filter, turn } = useList<Filters>({});
  const list = useApi(route, { query });

  function apply(event: TargetedSubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    const { action, actor, from, to } = Object.fromEntries(new FormData(event.currentTarget)) as Filters;
    // The table shows local times, so the days are local too.
    const at = (day: string | undefined, time: string) => day && new Date(`${day}T${time}`).toISOString();
    filter({ action, actor, from: at(from, '00:00:00'), to: at(to, '23:59:59') });
  }

  const exportButton = (
    <button class="button" onClick={() => report(download(query), 'Audit log exported')}>
      <Download />
      Export CSV
    </button>
  );
  return (
    <Page title="Audit log" lead={lead} action={route === 'GET /audit-log' && exportButton}>
      <Card>
        <form class="filters" aria-label="Filters" onSubmit={apply}>
          <Field name="action" label="Action" placeholder="auth.login" required={false} />
          <Field name="actor" label="Actor" placeholder="Email or user ID" required={false} />
          <Field name="from" label="From" type="date" max="9999-01-01" required={false} />
          <Field name="to" label="To" type="date" max="9999-01-01" required={false} />
          <button class="button">Filter</button>
        </form>
        <Loaded query={list}>
          {({ events, meta }) => (
            <>
              <Table
                rows={events}
                columns={columns}
                empty={<Empty title="No events match">Try a wider period, or fewer filters.</Empty>}
              />
              <Pager meta={meta} turn={turn} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
