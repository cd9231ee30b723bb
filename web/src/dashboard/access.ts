import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Schemas } from '../api/client';
import { capitalize } from '../format';

export const ownerRoleId = 1;

/** What the signed-in member may do. The API decides; this only keeps the pages from offering what it would refuse. */
export function accessOf(me: Schemas['Me'], modules: string[]) {
  const { role, permissions } = me.tenant_membership;
  const can = (permission: string) => permissions.includes(permission);
  const isOwner = role === 'owner';
  return {
    me,
    tenant: me.tenants.find((tenant) => tenant.is_current) ?? { id: '', name: '' },
    isOwner,
    can,
    /** Another module may declare a permission of the same name as one of the shop's. */
    canInShop: (permission: string) => modules.includes('shop') && can(permission),
    /** Whether they may grant a role, change it, or act on those who hold it. */
    covers: (other?: Schemas['Role']) =>
      !!other && (isOwner || other.id !== ownerRoleId) && other.permissions.every(can),
  };
}

export const AccessContext = createContext<ReturnType<typeof accessOf> | null>(null);
export const useAccess = () => useContext(AccessContext)!;

export const roleChoice = ({ id, name }: Schemas['Ref']) => [id, capitalize(name)] as const;
