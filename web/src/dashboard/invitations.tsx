import type { Schemas } from '../api/client';
import { change, useApi } from '../api/query';
import { capitalize, date } from '../format';
import { ask } from '../ui/dialog';
import { EmailField, SelectField } from '../ui/field';
import { Actions } from '../ui/menu';
import { AddButton, Card, Page, Status } from '../ui/parts';
import { Empty, Loaded } from '../ui/states';
import { Pager, Table, useList } from '../ui/table';
import { report } from '../ui/toast';
import { ownerRoleId, roleChoice, useAccess } from './access';

type Invitation = Schemas['Invitation'];

const viewer = { id: 5, name: 'viewer' };
const systemRoles = [{ id: 2, name: 'admin' }, { id: 3, name: 'manager' }, { id: 4, name: 'agent' }, viewer];

/** The roles that the member may invite to. One who cannot list roles gets the system's, and the API decides. */
function useInvitableRoles(): Schemas['Ref'][] | undefined {
  const { can, covers } = useAccess();
  const { data } = useApi('GET /team/roles', { enabled: can('team.view') });
  return can('team.view') ? data?.roles.filter((role) => role.id !== ownerRoleId && covers(role)) : systemRoles;
}

function invite(roles: Schemas['Ref'][]) {
  ask<{ email: string; role_id: string }>({
    title: 'Invite someone',
    text: 'They get a link by mail. It works once, for 7 days.',
    action: 'Send invitation',
    done: 'Invitation sent',
    fields: (
      <>
        <EmailField autocomplete="off" />
        <SelectField name="role_id" label="Role" initial={viewer.id} choices={roles.map(roleChoice)} />
      </>
    ),
    onSubmit: ({ email, role_id }) => change('POST /team/invite', { body: { email, role_id: Number(role_id) } }),
  });
}

export function InviteButton() {
  const roles = useInvitableRoles();
  return roles ? <AddButton onClick={() => invite(roles)}>Invite someone</AddButton> : null;
}

const resend = ({ id }: Invitation) =>
  report(change('POST /team/invitations/{id}/resend', { id }), 'Invitation sent again');

function withdraw({ id, email }: Invitation) {
  ask({
    title: 'Withdraw this invitation?',
    text: `The link that ${email} was sent stops working.`,
    action: 'Withdraw',
    danger: true,
    done: 'Invitation withdrawn',
    onSubmit: () => change('DELETE /team/invitations/{id}', { id }),
  });
}

export function Invitations() {
  const { query, turn } = useList({});
  const list = useApi('GET /team/invitations', { query });
  const roles = useInvitableRoles();
  const actions = (invitation: Invitation) => (
    <Actions
      of={invitation.email}
      actions={[
        !!roles?.some(({ id }) => id === invitation.role.id) && { label: 'Send again', run: () => resend(invitation) },
        { label: 'Withdraw', danger: true, run: () => withdraw(invitation) },
      ]}
    />
  );
  return (
    <Page title="Invitations" lead="People who have been invited, and have not joined yet." action={<InviteButton />}>
      <Card>
        <Loaded query={list}>
          {({ invitations, meta }) => (
            <>
              <Table
                rows={invitations}
                actions={actions}
                columns={{
                  Email: (invitation) => <bdi class="name">{invitation.email}</bdi>,
                  Role: (invitation) => capitalize(invitation.role.name),
                  Status: ({ expired, blocked }) => (
                    <>
                      <Status of={expired ? 'expired' : blocked ? 'blocked' : 'pending'} />
                      {blocked && !expired && <span class="detail">Resend to unblock</span>}
                    </>
                  ),
                  'Invited by': (invitation) => invitation.invited_by.name,
                  Expires: (invitation) => <time>{date(invitation.expires_at)}</time>,
                }}
                empty={
                  <Empty title="No open invitations">Invite someone, and they are listed here until they accept.</Empty>
                }
              />
              <Pager meta={meta} turn={turn} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
