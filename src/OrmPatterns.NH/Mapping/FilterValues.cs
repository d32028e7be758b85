using System.Collections;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Impl;

namespace OrmPatterns.NH.Mapping;

/// <summary>Sets the parameters of NHibernate's filters where their types are known only at run time.</summary>
internal static class FilterValues
{
    /// <summary>The parameter that switches a filter off inside a formula.</summary>
    public const string IsOn = "is_on";

    /// <summary>A filter without a condition. It marks a session of the library's own, in which not even tenancy holds.</summary>
    public const string Unfiltered = "ormpatterns_unfiltered";

    public static void Copy(ISessionImplementor from, ISession to)
    {
        foreach (var (name, filter) in from.EnabledFilters)
        {
            var copy = to.EnableFilter(name);
            foreach (var (parameter, value) in ((FilterImpl)filter).Parameters)
            {
                if (((FilterImpl)filter).GetParameterSpan(parameter) is null)
                {
                    copy.SetParameter(parameter, value);
                }
                else
                {
                    SetList(copy, parameter, (IEnumerable)value);
                }
            }
        }

        // Tenancy and soft delete switch themselves on in each new session.
        foreach (
            var name in to.GetSessionImplementation()
                .EnabledFilters.Keys.Except([.. from.EnabledFilters.Keys, Unfiltered])
                .ToList()
        )
        {
            to.DisableFilter(name);
        }
    }

    /// <summary>A session on the same connection that sees every row.</summary>
    public static ISession OpenUnfiltered(ISession parent)
    {
        var session = parent.SessionWithOptions().Connection().FlushMode(FlushMode.Manual).OpenSession();
        if (parent.SessionFactory.DefinedFilterNames.Contains(Unfiltered))
        {
            session.EnableFilter(Unfiltered);
        }

        Copy(parent.GetSessionImplementation(), session);
        foreach (var (name, filter) in parent.GetSessionImplementation().EnabledFilters)
        {
            // A filter that formulas use stays enabled, since they need its parameters, and is switched off by a value.
            if (filter.FilterDefinition.ParameterNames.Contains(IsOn))
            {
                session.GetEnabledFilter(name).SetParameter(IsOn, 0);
            }
            else if (name != Unfiltered)
            {
                session.DisableFilter(name);
            }
        }

        return session;
    }

    /// <summary>
    /// Sets a list parameter. The list may hold null, which NHibernate's own check of the element type would refuse.
    /// </summary>
    public static IFilter SetList(IFilter filter, string name, IEnumerable values)
    {
        var items = values.Cast<object?>().ToList();
        var element = filter.FilterDefinition.GetParameterType(name).ReturnedClass;
        typeof(IFilter)
            .GetMethod(nameof(IFilter.SetParameterList))!
            .MakeGenericMethod(element)
            .Invoke(filter, [name, Array.CreateInstance(element, items.Count)]);
        ((FilterImpl)filter).Parameters[name] = items;
        return filter;
    }
}
