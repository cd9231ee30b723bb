import { useState } from 'preact/hooks';
import { api, type Body } from '../api/client';
import { useApi } from '../api/query';
import { Link, navigate } from '../router';
import { startSession } from '../session';
import { EmailField, Field, NewPasswordFields, TenantIdField } from '../ui/field';
import { Form } from '../ui/form';
import { BackToSignIn, PublicPage } from './public-page';

const suggestId = (name: string) =>
  (
    name
      .normalize('NFKD')
      .replace(/[\p{M}'’]/gu, '')
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? []
  )
    .join('-')
    .slice(0, 63)
    .replace(/-$/, '');

/** A new tenant's name, and an id that follows it until it is edited. */
export function TenantFields() {
  const [name, setName] = useState('');
  const [id, setId] = useState<string>();
  return (
    <>
      <Field
        name="company_name"
        label="Organization name"
        autocomplete="organization"
        onInput={(event) => setName(event.currentTarget.value)}
      />
      <TenantIdField
        hint="Members give this when they sign in."
        value={id ?? suggestId(name)}
        onInput={(event) => setId(event.currentTarget.value)}
      />
    </>
  );
}

async function register(body: Body<'POST /tenants'>) {
  const answer = await api('POST /tenants', { body, token: '' });
  startSession(answer.access_token, answer.tenant.id);
  navigate('/');
}

export function Register() {
  if (useApi('GET /config').data?.registration === 'closed') {
    return (
      <PublicPage
        title="Registration is closed"
        lead="Ask the people who run this service to set up your organization."
        footer={<BackToSignIn />}
      />
    );
  }
  return (
    <PublicPage
      title="Register an organization"
      lead="You will be its owner. If you have an account, use its email and password."
      footer={
        <p>
          Already a member? <Link to="/login">Sign in</Link>
        </p>
      }
    >
      <Form action="Create organization" onSubmit={register}>
        <TenantFields />
        <Field name="admin_name" label="Name" autocomplete="name" />
        <EmailField name="admin_email" autocomplete="username" />
        <NewPasswordFields name="admin_password" />
      </Form>
    </PublicPage>
  );
}
