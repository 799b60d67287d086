export { readJobFile } from './job-file.ts';
