import { useState, type ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, Choice, Field, listIn, optional, type Values } from '../ui/form.js';
import { Page } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Time } from '../ui/text.js';

function Proof(): ReactNode {
  const [proof, setProof] = useState('key');
  return (
    <>
      <Choice
        label="Known by"
        value={proof}
        options={[
          ['key', 'A certificate or a public key'],
          ['sigstore', 'A Sigstore identity'],
        ]}
        onChange={setProof}
      />
      {proof === 'key' ? (
        <>
          <Field key="key" label="Key" hint="CA certificates or public keys in PEM, OpenPGP keys, or SSH public keys.">
            <textarea name="key" rows={6} required />
          </Field>
          <Field key="subject" label="Subject" hint="With a CA: trust only the certificate with this name.">
            <input name="subject" />
          </Field>
        </>
      ) : (
        <>
          <Field key="issuer" label="Issuer" hint="Such as https://token.actions.githubusercontent.com">
            <input name="issuer" required />
          </Field>
          <Field key="identity" label="Identity" hint="An email address or a URI. A final * matches any rest.">
            <input name="identity" required />
          </Field>
        </>
      )}
    </>
  );
}

function AddSigner(): ReactNode {
  const add = (value: Values): Promise<unknown> =>
    api.setSigner(value('name'), {
      key: optional(value('key')),
      subject: optional(value('subject')),
      issuer: optional(value('issuer')),
      identity: optional(value('identity')),
      namespaces: listIn(value('namespaces')),
      sources: listIn(value('sources')),
    });
  return (
    <Action label="Trust a signer" run={add}>
      <Field label="Name" hint="Policies use it. A signer of the same name is replaced.">
        <input name="name" required />
      </Field>
      <Proof />
      <Field label="Namespaces" hint="Empty means all.">
        <input name="namespaces" />
      </Field>
      <Field label="Sources" hint="Empty means all.">
        <input name="sources" />
      </Field>
    </Action>
  );
}

export function Signers(): ReactNode {
  const isAdmin = useCan()('admin');
  return (
    <Page title="Signers" lead="Whose signatures this workspace trusts." actions={isAdmin && <AddSigner />}>
      <List
        label="Signers"
        of={useList(['signers'], (page) => api.signers().page(page))}
        empty="No signer is trusted yet."
        columns={[
          ['Name', ({ name }) => name, 160],
          ['Type', ({ type }) => type, 110],
          ['Identity', ({ identity, subject, fingerprints }) => identity ?? subject ?? fingerprints.join(', ')],
          ['Namespaces', ({ namespaces }) => namespaces.join(', ') || 'all', 160],
          ['Sources', ({ sources }) => sources.join(', ') || 'all', 140],
          ['Changed', ({ updatedAt }) => <Time at={updatedAt} />, 120],
          isAdmin && [
            '',
            ({ name }) => (
              <Action label="Remove" title={`Stop trusting ${name}`} tone="small" run={() => api.removeSigner(name)}>
                <p>What it signed is checked and admitted again.</p>
              </Action>
            ),
            100,
          ],
        ]}
      />
    </Page>
  );
}
