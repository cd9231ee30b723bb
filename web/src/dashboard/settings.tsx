import { api, explain, fieldError } from '../api/client';
import { parseExactly } from '../api/json';
import { cache, change, useApi } from '../api/query';
import { navigate } from '../router';
import { tenantId } from '../session';
import { ask } from '../ui/dialog';
import { CodeField, Field, SelectField } from '../ui/field';
import { Actions } from '../ui/menu';
import { AddButton, Card, Page } from '../ui/parts';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';
import { useAccess } from './access';

interface Setting {
  id: string;
  value: unknown;
}

const save = (key: string, value: unknown) => change('PATCH /settings', { body: { settings: { [key]: value } } });

function fromJSON(text: string) {
  let value;
  try {
    value = parseExactly(text);
  } catch (error) {
    throw fieldError('value', `This is not valid JSON. ${explain(error)}`);
  }
  if (value === null) throw fieldError('value', 'A setting cannot be null. Delete it instead.');
  return value;
}

function edit(all: Setting[], setting?: Setting) {
  const value = setting?.value ?? '';
  const isText = typeof value === 'string';
  ask<{ key?: string; type: 'text' | 'json'; value: string }>({
    title: setting ? `Edit ${setting.id}` : 'New setting',
    action: 'Save',
    done: 'Setting saved',
    fields: (
      <>
        {!setting && <Field name="key" label="Key" autocapitalize="none" placeholder="support_email" />}
        <SelectField
          name="type"
          label="Type"
          initial={isText ? 'text' : 'json'}
          choices={[
            ['text', 'Text'],
            ['json', 'JSON: a number, true or false, a list or an object'],
          ]}
        />
        <CodeField name="value" label="Value" initial={isText ? value : JSON.stringify(value, null, 2)} />
      </>
    ),
    async onSubmit({ key = '', type, value }) {
      if (!setting && all.some(({ id }) => id === key.trim()))
        throw fieldError('key', 'A setting with this key exists.');
      await save(setting?.id ?? key.trim(), type === 'json' ? fromJSON(value) : value);
    },
  });
}

function remove({ id }: Setting) {
  ask({
    title: `Delete ${id}?`,
    text: 'Its value is deleted for good.',
    action: 'Delete setting',
    danger: true,
    done: 'Setting deleted',
    onSubmit: () => save(id, null),
  });
}

function Values() {
  const edits = useAccess().can('settings.edit');
  const list = useApi('GET /settings');
  const rows = Object.entries(list.data?.settings ?? {}).map(([id, value]) => ({ id, value }));
  const actions = (row: Setting) => (
    <Actions
      of={row.id}
      actions={[
        edits && { label: 'Edit', run: () => edit(rows, row) },
        edits && { label: 'Delete', danger: true, run: () => remove(row) },
      ]}
    />
  );
  return (
    <Card
      title="Values"
      lead="Free-form settings that your applications read through the API."
      action={edits && list.data && <AddButton onClick={() => edit(rows)}>New setting</AddButton>}
    >
      <Loaded query={list}>
        {() => (
          <Table
            rows={rows}
            actions={actions}
            empty={<Empty title="No settings yet">A setting is a key with any text or JSON value.</Empty>}
            columns={{
              Key: ({ id }) => <code class="name">{id}</code>,
              Value: ({ value }) => <code class="clamped">{JSON.stringify(value)}</code>,
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}

export function Settings() {
  const { me, tenant, can } = useAccess();
  function leave() {
    ask({
      title: `Leave ${tenant.name}?`,
      text: 'You lose access at once, and need a new invitation to return.',
      action: 'Leave',
      danger: true,
      done: `You have left ${tenant.name}`,
      async onSubmit() {
        await api('POST /team/leave');
        const next = me.tenants.find(({ is_current }) => !is_current);
        if (next) tenantId.set(next.id);
        navigate('/');
        setTimeout(() => void cache.resetQueries({ queryKey: ['GET /auth/me'] })); // Once the next tenant is on screen.
      },
    });
  }
  return (
    <Page title="Settings" lead="This organization, and your place in it.">
      <Card title="Organization">
        <dl class="facts">
          <div>
            <dt>Name</dt>
            <dd>{tenant.name}</dd>
          </div>
          <div>
            <dt>ID, for signing in and X-Tenant</dt>
            <dd>
              <code>{tenant.id}</code>
            </dd>
          </div>
        </dl>
      </Card>
      {can('settings.view') && <Values />}
      <Card
        title="Leave this organization"
        lead="Its last owner must transfer ownership first."
        action={
          <button class="button bad" onClick={leave}>
            Leave organization
          </button>
        }
      />
    </Page>
  );
}
