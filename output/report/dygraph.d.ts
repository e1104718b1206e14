// What dygraph.min.js defines, for the type check.
declare const Dygraph: any;
