export { scanFiles as default } from '@capstan/scan-rules';
