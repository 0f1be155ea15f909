// A client that is built from proto/ alone, as one in any other language would be.
//   CAPSTAN_TOKEN=… node examples/sdk/grpc-client.js 127.0.0.1:7401 250
import { fileURLToPath } from 'node:url';
import { credentials, loadPackageDefinition, Metadata } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';

const [address, amount = '20'] = process.argv.slice(2);
const includeDirs = [fileURLToPath(new URL('../../proto', import.meta.url))];
const { capstan } = loadPackageDefinition(loadSync('capstan/policy/v1/policy.proto', { includeDirs }));
const client = new capstan.policy.v1.PolicyService(address, credentials.createInsecure());

const metadata = new Metadata();
metadata.set('authorization', `Bearer ${process.env.CAPSTAN_TOKEN}`);
const request = {
  action: 'call_tool',
  resource: { type: 'Tool', id: 'refund' },
  context: { fields: { arguments: { structValue: { fields: { amount: { numberValue: Number(amount) } } } } } },
};

client.decide(request, metadata, { deadline: Date.now() + 5000 }, (error, decision) => {
  // Without an answer, nothing is allowed.
  console.log(error ? `deny: ${error.details}` : `${decision.outcome}: ${decision.reasons[0].message}`);
  client.close();
});
