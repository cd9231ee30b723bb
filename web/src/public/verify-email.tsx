import { useState } from 'preact/hooks';
import { api, ApiError } from '../api/client';
import { refresh } from '../api/query';
import { fromLink, Link } from '../router';
import { memberToken, operatorToken } from '../session';
import { Form } from '../ui/form';
import { IncompleteLink } from './password';
import { PublicPage } from './public-page';
import { SignIn } from './sign-in';

export function VerifyEmail() {
  const [home, setHome] = useState('');
  const [switching, setSwitching] = useState(false);
  const body = { token: fromLink('token') };
  const [member, operator] = [memberToken.get(), operatorToken.get()];

  // The link counts only with its own account's session, which may be either of the two.
  async function verify(token: string) {
    try {
      await api('POST /auth/verify-email', { body, token });
    } catch (error) {
      if (error instanceof ApiError && error.status === 422 && operator && token !== operator) return verify(operator);
      throw error;
    }
    refresh('GET /auth/me');
    refresh('GET /profile');
    setHome(token === member ? '/' : '/admin');
  }

  if (!body.token) return <IncompleteLink />;
  if (home) {
    return (
      <PublicPage title="Your address is verified" lead="Thank you. There is nothing more to do.">
        <Link to={home} class="button primary">
          Continue
        </Link>
      </PublicPage>
    );
  }
  if (switching || !(member || operator)) {
    return (
      <SignIn
        lead="Sign in to verify your address. If you are changing it, use the old one."
        onDone={() => setSwitching(false)}
      />
    );
  }
  return (
    <PublicPage
      title="Verify your address"
      lead="Confirm that the address which this link was mailed to is yours."
      footer={
        <button class="link" onClick={() => setSwitching(true)}>
          Use another account
        </button>
      }
    >
      <Form action="Verify address" onSubmit={() => verify(member || operator)} />
    </PublicPage>
  );
}
