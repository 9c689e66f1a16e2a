// Loads boxes from mo3 (x_min,x_max,y_min,y_max,z_min,z_max) into ns-3, as buildings.
#ifndef MO3_BUILDINGS_H
#define MO3_BUILDINGS_H

#include "ns3/abort.h"
#include "ns3/building.h"
#include "ns3/buildings-helper.h"
#include "ns3/csv-reader.h"
#include "ns3/mobility-model.h"
#include "ns3/node-container.h"

#include <string>

namespace mo3
{

// Call it once, with all nodes that the buildings should block. They need their movement first.
inline void
InstallBuildings(const std::string& file, const ns3::NodeContainer& nodes)
{
    ns3::CsvReader csv(file);
    NS_ABORT_MSG_UNLESS(csv.FetchNextRow(), file << ": cannot read the file");
    while (csv.FetchNextRow())
    {
        if (csv.IsBlankRow())
        {
            continue;
        }
        double edge[6];
        for (std::size_t column = 0; column < 6; ++column)
        {
            NS_ABORT_MSG_UNLESS(csv.GetValue(column, edge[column]),
                                file << ": line " << csv.RowNumber() << ": expected 6 numbers");
        }
        ns3::CreateObject<ns3::Building>()->SetBoundaries(
            ns3::Box(edge[0], edge[1], edge[2], edge[3], edge[4], edge[5]));
    }
    for (uint32_t id = 0; id < nodes.GetN(); ++id)
    {
        NS_ABORT_MSG_UNLESS(nodes.Get(id)->GetObject<ns3::MobilityModel>(),
                            file << ": node " << id << " has no mobility model. Install it first");
    }
    ns3::BuildingsHelper::Install(nodes);
}

} // namespace mo3

#endif
