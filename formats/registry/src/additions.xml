<registry>
  <commands>
    <command>
      <proto>void <name>glBlendEquationSeparateATI</name></proto>
      <param><ptype>GLenum</ptype> <name>modeRGB</name></param>
      <param><ptype>GLenum</ptype> <name>modeAlpha</name></param>
    </command>
    <command>
      <proto>void <name>glFramebufferParameteriMESA</name></proto>
      <param><ptype>GLenum</ptype> <name>target</name></param>
      <param><ptype>GLenum</ptype> <name>pname</name></param>
      <param><ptype>GLint</ptype> <name>param</name></param>
    </command>
    <command>
      <proto>void <name>glGetFramebufferParameterivMESA</name></proto>
      <param><ptype>GLenum</ptype> <name>target</name></param>
      <param><ptype>GLenum</ptype> <name>pname</name></param>
      <param><ptype>GLint</ptype> *<name>params</name></param>
    </command>
  </commands>
  <extensions>
    <extension name="GL_ATI_blend_equation_separate">
      <require>
        <command name="glBlendEquationSeparateATI"/>
      </require>
    </extension>
  </extensions>
</registry>
