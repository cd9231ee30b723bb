import { useContext, useId } from 'preact/hooks';
import type { Schemas } from '../api/client';
import { useApi } from '../api/query';
import { capitalize } from '../format';
import { FieldErrors } from '../ui/field';
import { useAccess } from './access';

type Permission = Schemas['Permission'];

/** Describes the named permissions. Only those who manage roles may read the descriptions; others get the bare names. */
export function usePermissions(names: string[]): Permission[] {
  const { data } = useApi('GET /team/permissions', { enabled: useAccess().can('team.manage_roles') });
  return names.map(
    (name) =>
      data?.permissions.find((known) => known.name === name) ?? {
        name,
        group: name.replace(/\..*/, ''),
        description: '',
      },
  );
}

export function byGroup(permissions: Permission[]) {
  return [...new Set(permissions.map(({ group }) => group))].map((group) => ({
    title: capitalize(group.replaceAll('_', ' ')).replace(/^Api\b/, 'API'),
    permissions: permissions.filter((permission) => permission.group === group),
  }));
}

export function PermissionName({ of: { name, description } }: { of: Permission }) {
  return (
    <span class="permission">
      {description && <span>{description}</span>}
      <code>{name}</code>
    </span>
  );
}

export const pickedPermissions = (data: FormData) => data.getAll('permissions') as string[];

export function PermissionPicker({ offered, picked = [] }: { offered: Permission[]; picked?: string[] }) {
  const error = useContext(FieldErrors).permissions;
  const id = useId();
  return (
    <fieldset class="field" aria-describedby={id} aria-invalid={!!error} tabIndex={-1}>
      <legend>Permissions</legend>
      <p id={id} class={error ? 'note bad' : 'note'}>
        {error ?? 'You can grant only those that you hold.'}
      </p>
      <div class="picker">
        {offered.map((permission) => (
          <label key={permission.name}>
            <input
              type="checkbox"
              name="permissions"
              value={permission.name}
              defaultChecked={picked.includes(permission.name)}
            />
            <PermissionName of={permission} />
          </label>
        ))}
      </div>
    </fieldset>
  );
}
