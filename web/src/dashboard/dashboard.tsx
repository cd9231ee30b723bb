import {
  Check,
  ChevronsUpDown,
  CircleUser,
  KeyRound,
  LayoutDashboard,
  Mail,
  Plus,
  ScrollText,
  Server,
  Settings as SettingsIcon,
  ShieldCheck,
  ShoppingBag,
  Users,
} from 'lucide-preact';
import { useEffect } from 'preact/hooks';
import { Account } from '../account/account';
import { ResendVerification } from '../account/profile';
import { ApiError, type Schemas } from '../api/client';
import { useApi } from '../api/query';
import { capitalize } from '../format';
import { PublicPage } from '../public/public-page';
import { SignIn } from '../public/sign-in';
import { Link, navigate } from '../router';
import { memberToken, tenantId } from '../session';
import { Menu } from '../ui/menu';
import { Brand, Identity } from '../ui/parts';
import { type Destination, Shell, SignOutButton } from '../ui/shell';
import { Loaded, Notice } from '../ui/states';
import { AccessContext, accessOf, useAccess } from './access';
import { ApiKeys } from './api-keys';
import { AuditLog } from './audit-log';
import { Invitations } from './invitations';
import { Members } from './members';
import { Orders } from './orders';
import { Overview } from './overview';
import { Roles } from './roles';
import { Settings } from './settings';

const TenantLog = () => <AuditLog route="GET /audit-log" lead="Sign-ins and changes in this organization." />;

export function Dashboard() {
  // On a tenant's own host, the server refuses any other.
  const hosted = useApi('GET /config').data?.tenant;
  const chosen = tenantId.get();
  useEffect(() => {
    if (hosted && hosted !== chosen) tenantId.set(hosted);
  }, [hosted, chosen]);
  return memberToken.get() && tenantId.get() ? <SignedIn key={tenantId.get()} /> : <SignIn />;
}

function SignedIn() {
  const me = useApi('GET /auth/me');
  const config = useApi('GET /config');
  if (me.error instanceof ApiError && [403, 404].includes(me.error.status))
    return <NoAccess reason={me.error.message} />;
  if (!me.data || !config.data) {
    return (
      <main class="starting">
        {me.data ? <Loaded query={config}>{() => null}</Loaded> : <Loaded query={me}>{() => null}</Loaded>}
      </main>
    );
  }

  const access = accessOf(me.data, config.data.modules);
  const { can, canInShop } = access;
  const destinations: (Destination | false)[] = [
    { path: '/', label: 'Overview', icon: LayoutDashboard, page: Overview },
    canInShop('orders.view') && { path: '/orders', label: 'Orders', icon: ShoppingBag, page: Orders },
    can('team.view') && { path: '/members', label: 'Members', icon: Users, page: Members },
    can('team.invite') && { path: '/invitations', label: 'Invitations', icon: Mail, page: Invitations },
    can('team.view') && { path: '/roles', label: 'Roles', icon: ShieldCheck, page: Roles },
    can('api_keys.manage') && { path: '/api-keys', label: 'API keys', icon: KeyRound, page: ApiKeys },
    can('audit.view') && { path: '/audit-log', label: 'Audit log', icon: ScrollText, page: TenantLog },
    { path: '/settings', label: 'Settings', icon: SettingsIcon, page: Settings },
    { path: '/account', label: 'Your account', icon: CircleUser, page: Account },
  ];
  return (
    <AccessContext.Provider value={access}>
      <Shell
        brand={<Brand />}
        switcher={<Switcher mayRegister={config.data.registration === 'open' && !config.data.tenant} />}
        destinations={destinations.filter((destination) => destination !== false)}
        links={
          me.data.is_super_admin && (
            <Link to="/admin" class="nav-item">
              <Server />
              Operator console
            </Link>
          )
        }
        banner={
          config.data.require_verified_email &&
          !me.data.email_verified && (
            <Notice tone="warn">
              Verify {me.data.email} with the link that we mailed you. <ResendVerification />
            </Notice>
          )
        }
        user={me.data}
      />
    </AccessContext.Provider>
  );
}

/** Tells the tenants that this host can show. */
function useReachable() {
  const hosted = useApi('GET /config').data?.tenant;
  return ({ id }: { id: string }) => !hosted || id === hosted;
}

function TenantButton({ tenant }: { tenant: Schemas['TenantRef'] & { role: string } }) {
  function open() {
    tenantId.set(tenant.id);
    navigate('/');
  }
  const current = tenant.id === tenantId.get();
  return (
    <button aria-current={current} onClick={open}>
      <Identity square name={tenant.name} detail={capitalize(tenant.role)} />
      {current && <Check />}
    </button>
  );
}

function Switcher({ mayRegister }: { mayRegister: boolean }) {
  const { me, tenant } = useAccess();
  const reachable = useReachable();
  const face = (
    <>
      <span class="unseen">Switch organization:</span>
      <Identity square name={tenant.name} detail={capitalize(me.tenant_membership.role)} />
      <ChevronsUpDown />
    </>
  );
  return (
    <Menu class="switcher" face={face}>
      {me.tenants.filter(reachable).map((other) => (
        <TenantButton key={other.id} tenant={other} />
      ))}
      {mayRegister && (
        <Link to="/register">
          <Plus />
          New organization
        </Link>
      )}
    </Menu>
  );
}

function NoAccess({ reason }: { reason: string }) {
  const mine = useApi('GET /auth/tenants');
  const reachable = useReachable();
  return (
    <PublicPage title="No access" lead={`${reason}.`}>
      <Loaded query={mine}>
        {({ tenants }) => {
          const others = tenants.filter(reachable).filter(({ id }) => id !== tenantId.get());
          return (
            others.length > 0 && (
              <div class="choices">
                <h2>Your other organizations</h2>
                {others.map((tenant) => (
                  <TenantButton key={tenant.id} tenant={tenant} />
                ))}
              </div>
            )
          );
        }}
      </Loaded>
      <SignOutButton class="button" />
    </PublicPage>
  );
}
