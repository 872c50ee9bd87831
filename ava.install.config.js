export default { files: ['test/install/*.test.js'], workerThreads: false, timeout: '8m' };
