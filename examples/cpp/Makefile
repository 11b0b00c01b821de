model: model.cpp codriver.hpp
	$(CXX) -std=c++17 -O1 -o model.$$$$ model.cpp && mv model.$$$$ model
