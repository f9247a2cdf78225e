import pyslang

print("value:", pyslang.ast.ScriptSession().eval("6 * 7"))
