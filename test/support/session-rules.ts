import type { Stack } from './stack.js';

const on = (tool: string) => `forbid (principal, action == Action::"call_tool", resource == Tool::"${tool}")`;

/** Rules that label a session, hold a call by its labels and mask a result. `glance` gives an observed label. */
export async function pushSessionRules({ admin }: Stack) {
  await admin.pushPolicies(
    'flow',
    `@id("all") permit (principal, action, resource);
    @id("payroll") @decision("mark") @label("private") ${on('read_payroll')};
    @id("glance") @decision("mark") @label("curious") ${on('glance')};
    @id("logs") @decision("redact") @redact("personalData") ${on('read_logs')};
    @id("mail") @decision("approve") @reason("This session has read private data.") ${on('send_mail')}
    when { context.session.labels.contains("private") };`,
  );
  await admin.setModes({ rules: { glance: 'observe' } });
}

export const callIn = (session: string | undefined, tool: string) => ({
  action: 'call_tool',
  resource: { type: 'Tool', id: tool },
  session,
});
