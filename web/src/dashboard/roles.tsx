import { Check, Minus } from 'lucide-preact';
import type { Schemas } from '../api/client';
import { change, refresh, useApi } from '../api/query';
import { capitalize, plural } from '../format';
import { ask } from '../ui/dialog';
import { Field } from '../ui/field';
import { Actions } from '../ui/menu';
import { AddButton, Card, Page } from '../ui/parts';
import { Loaded } from '../ui/states';
import { ownerRoleId, useAccess } from './access';
import { byGroup, PermissionName, PermissionPicker, pickedPermissions, usePermissions } from './permissions';

type Role = Schemas['Role'];

function edit(offered: Schemas['Permission'][], role?: Role) {
  ask<{ name: string; description: string }>({
    title: role ? `Edit ${role.name}` : 'New role',
    action: role ? 'Save' : 'Create role',
    done: role ? 'Role saved' : 'Role created',
    fields: (
      <>
        <Field name="name" label="Name" autocomplete="off" defaultValue={role?.name} />
        <Field name="description" label="Description" required={false} defaultValue={role?.description} />
        <PermissionPicker offered={offered} picked={role?.permissions} />
      </>
    ),
    async onSubmit(values, data) {
      const body = { ...values, permissions: pickedPermissions(data) };
      if (!role) return change('POST /team/roles', { body });
      await change('PATCH /team/roles/{id}', { id: role.id, body });
      refresh('GET /auth/me'); // It may be their own.
    },
  });
}

function remove({ id, name }: Role) {
  ask({
    title: `Delete the role ${name}?`,
    text: 'A role can be deleted only when no member or invitation has it.',
    action: 'Delete role',
    danger: true,
    done: 'Role deleted',
    onSubmit: () => change('DELETE /team/roles/{id}', { id }),
  });
}

export function Roles() {
  const { can, covers } = useAccess();
  const list = useApi('GET /team/roles');
  const permissions = usePermissions(list.data?.roles.find(({ id }) => id === ownerRoleId)?.permissions ?? []);
  const held = permissions.filter(({ name }) => can(name));
  const manages = can('team.manage_roles');

  const heading = (role: Role) => (
    <th key={role.id} scope="col" title={role.description}>
      <bdi class="name">{capitalize(role.name)}</bdi>
      <span class="detail">{plural(role.members_count, 'member')}</span>
      {manages && !role.is_system && covers(role) && (
        <Actions
          of={role.name}
          actions={[
            { label: 'Edit', run: () => edit(held, role) },
            { label: 'Delete', danger: true, run: () => remove(role) },
          ]}
        />
      )}
    </th>
  );
  return (
    <Page
      title="Roles"
      lead="What each role may do. The five system roles are fixed; custom roles are yours to shape."
      action={manages && list.data && <AddButton onClick={() => edit(held)}>New role</AddButton>}
    >
      <Card>
        <Loaded query={list}>
          {({ roles }) => (
            <div class="grid-scroll" role="region" aria-label="Permissions by role" tabIndex={0}>
              <table class="grid">
                <thead>
                  <tr>
                    <th scope="col">Permission</th>
                    {roles.map(heading)}
                  </tr>
                </thead>
                {byGroup(permissions).map((group) => (
                  <tbody key={group.title}>
                    <tr class="group">
                      <th scope="rowgroup">{group.title}</th>
                      <td colSpan={roles.length} />
                    </tr>
                    {group.permissions.map((permission) => (
                      <tr key={permission.name}>
                        <th scope="row">
                          <PermissionName of={permission} />
                        </th>
                        {roles.map((role) => (
                          <td key={role.id}>
                            {role.permissions.includes(permission.name) ? (
                              <Check class="good" role="img" aria-label="Yes" />
                            ) : (
                              <Minus class="faint" role="img" aria-label="No" />
                            )}
                          </td>
                        ))}
                      </tr>
                    ))}
                  </tbody>
                ))}
              </table>
            </div>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
