export { loadFiles, readJobFile } from './job-file.ts';
