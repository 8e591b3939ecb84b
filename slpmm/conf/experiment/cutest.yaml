# The final KKT residual and violation against the noise, on 38 CUTEst problems; it takes hours, and resumes
figure: noise
overrides:
  - problem=cutest
  - problem.id=BT9,BYRDSPHR,BT10,HS39,MARATOS,ORTHREGB,HS6,BT8,BT1,GENHS28,BT5,HS61,BT4,BT2,HS51,BT12,HS52,HS48,HS42,
    HS27,HS28,BT3,HS79,HS7,BT11,BT6,HS40,HS50,HS26,HS9,HS100LNP,HS77,MWRIGHT,HS46,HS49,HS78,HS56,HS47
  - problem.noise=1e-8,1e-4,1e-2,1e-1,1
  - algorithm=sqp,mlalm,slpmm
  - seed=range(5)
  - record=10
