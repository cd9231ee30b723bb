import { api, ApiError, type Body, fieldError } from '../api/client';
import { useApi } from '../api/query';
import { Link } from '../router';
import { hintSignIn, operatorToken, signInHint, startSession, tenantId } from '../session';
import { EmailField, PasswordField, TenantIdField } from '../ui/field';
import { Form } from '../ui/form';
import { Notice } from '../ui/states';
import { PublicPage } from './public-page';

interface Props {
  lead?: string;
  onDone?: () => void;
}

function Credentials({ email = signInHint.value.email }: { email?: string }) {
  return (
    <>
      <EmailField autocomplete="username" defaultValue={email} />
      <PasswordField />
      <Link to="/forgot-password" class="aside">
        Forgot your password?
      </Link>
    </>
  );
}

function HintNotice() {
  const { notice } = signInHint.value;
  return notice ? <Notice>{notice}</Notice> : null;
}

/** A page that needs a session shows this in its place, so its address survives signing in. */
export function SignIn({ lead, email, onDone }: Props & { email?: string }) {
  const config = useApi('GET /config');
  const hosted = config.data?.tenant;

  async function signIn({ domain, ...body }: Body<'POST /auth/login'> & { domain: string }) {
    try {
      const answer = await api('POST /auth/login', { body, tenant: hosted ?? domain.trim(), token: '' });
      startSession(answer.access_token, answer.tenant.id);
      onDone?.();
    } catch (error) {
      throw error instanceof ApiError && error.status === 404 && !hosted
        ? fieldError('domain', 'No organization has this ID.')
        : error;
    }
  }

  const footer = (
    <>
      {config.data?.registration === 'open' && !hosted && (
        <p>
          New here? <Link to="/register">Register an organization</Link>
        </p>
      )}
      {!hosted && <Link to="/admin">Operator console</Link>}
    </>
  );
  return (
    <PublicPage
      title="Sign in"
      lead={lead ?? (hosted ? `Use your account in ${hosted}.` : "Use your organization's ID and your own account.")}
      footer={footer}
    >
      <HintNotice />
      <Form action="Sign in" onSubmit={signIn}>
        {!hosted && <TenantIdField placeholder="my-store" defaultValue={signInHint.value.tenant || tenantId.get()} />}
        <Credentials email={email} />
      </Form>
    </PublicPage>
  );
}

export function OperatorSignIn({ onDone }: Props) {
  async function signIn(body: Body<'POST /admin/login'>) {
    operatorToken.set((await api('POST /admin/login', { body, token: '' })).access_token);
    hintSignIn({});
    onDone?.();
  }
  return (
    <PublicPage
      title="Operator sign-in"
      lead="For the super admins who run this installation."
      footer={<Link to="/login">Sign in to an organization</Link>}
    >
      <HintNotice />
      <Form action="Sign in" onSubmit={signIn}>
        <Credentials />
      </Form>
    </PublicPage>
  );
}
